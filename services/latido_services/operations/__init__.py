"""What an operator does to a whole site: back it up, restore it, and keep its secrets in containers."""

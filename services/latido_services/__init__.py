"""The services of a Latido site."""

"""`latido up`: a whole site on one machine, each part in a process of its own."""

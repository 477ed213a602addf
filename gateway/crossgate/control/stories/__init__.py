"""Why an order or a cross did what it did, in words, with the rule behind each step."""

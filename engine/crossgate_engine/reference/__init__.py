"""What is listed, and on what terms: products, symbols, ticks, calendars and rulebooks."""

"""Makes every choice of route and method, from one table of costs."""

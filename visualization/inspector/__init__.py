"""The browser inspector. Python computes every cascade; the page in `web/` only shows it."""

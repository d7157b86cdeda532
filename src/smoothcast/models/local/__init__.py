"""Models that are fitted one series at a time: their base, their fallback, and a user's own."""

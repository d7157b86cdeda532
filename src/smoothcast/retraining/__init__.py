"""One retraining cycle: look at new data, check the champion, challenge it, and publish."""

"""Networks composed of a body, a head, a weight prior and a multi-step strategy."""

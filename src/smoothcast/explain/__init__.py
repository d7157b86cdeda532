"""What a fitted model shows of itself: memory, sensitivities and components."""

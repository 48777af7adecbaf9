"""What the fixed heads cost: replay a schedule on the true curves, and linearise again."""

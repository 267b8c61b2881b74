"""What bids would have earned at historical prices."""

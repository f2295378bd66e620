"""What every engine shares: the problem, plans, the budget and the incumbent."""

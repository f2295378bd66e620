"""The tables of instances, schedules, simulations and delays."""

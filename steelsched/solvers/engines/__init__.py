"""One folder for each engine. An engine offers plans and bounds to the incumbent."""

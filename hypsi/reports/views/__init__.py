"""What each method's result shows in the layouts."""

"""The spatial Allan variance of images, and time series from stacks of them."""

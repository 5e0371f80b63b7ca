"""What is estimated from the data: the noise, the outliers and lambda."""

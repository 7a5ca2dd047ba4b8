"""What the 95% intervals of curves, means and rates share."""

from scipy.special import ndtri

Z_95 = float(ndtri(0.975))  # standard errors to either side of the estimate
SIGNIFICANT = 0.05  # a smaller p-value is remarked on

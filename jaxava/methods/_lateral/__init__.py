"""The methods that couple neighbouring traces under a `LateralPrior`."""

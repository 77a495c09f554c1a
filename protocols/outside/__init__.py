"""The statistics of data made elsewhere, whose settings the referee did not draw."""

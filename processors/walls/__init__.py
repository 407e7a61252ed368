"""Named fronts, such as the Gulf Stream's north wall, each traced as one line."""

"""Results in the forms that other programs read: solids, sheets of slices, flipbooks and jobs."""

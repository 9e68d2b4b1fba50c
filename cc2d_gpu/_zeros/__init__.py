"""What a code is underneath: a grid of points, its zeros on that grid, and the distance that they guarantee."""

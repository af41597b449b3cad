"""A volume: its recipe, the stages that make its grids, and their evaluation."""

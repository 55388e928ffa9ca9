"""The prospects of a project: their figures, their files and their page."""

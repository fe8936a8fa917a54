"""The code of one life: through a tree, through cycles, or through continuous time."""

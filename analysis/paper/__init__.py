"""The experiments of Paul et al. (2022), run again from the files in configs/studies."""

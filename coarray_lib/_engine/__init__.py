"""What runs the kernels on many trials: threads, and the stages that estimators share."""

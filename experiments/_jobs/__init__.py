"""What a study can ask for, one folder for each job."""

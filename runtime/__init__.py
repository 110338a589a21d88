"""What is done with a finished SDP: files, solvers, results, controllers, certificates."""

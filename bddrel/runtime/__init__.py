"""What all long computations share: compilation, memory limits, threads, progress, safe writes."""

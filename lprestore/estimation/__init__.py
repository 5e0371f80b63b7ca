"""What the pixels say: periodogram, noise, photons, background and saturation. It knows no solver."""

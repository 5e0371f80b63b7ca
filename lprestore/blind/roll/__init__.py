"""A shake in which the camera also rolled about its lens, so that the blur varies over the frame."""

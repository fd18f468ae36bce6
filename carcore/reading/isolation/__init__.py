"""Binary formats are read in a child process, so a native reader's crash stays there."""

print Hello!

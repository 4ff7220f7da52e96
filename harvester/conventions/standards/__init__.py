"""Published conventions, which any producer may follow."""

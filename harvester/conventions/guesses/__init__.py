"""What is tried when nobody said. Each guess leaves a note."""

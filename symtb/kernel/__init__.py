"""What a proof is checked by. It imports nothing that searches."""

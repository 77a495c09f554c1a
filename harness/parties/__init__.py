"""The processes of the source, Alice and Bob: starting them, talking to them, ending them."""

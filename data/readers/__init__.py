"""The parts of `read`: each format's parser gives `Contents`, and `assembly` makes one FRF of them."""

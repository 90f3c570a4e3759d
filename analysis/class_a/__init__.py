"""Figures of a Class A network, and the pure-ALOHA theory that fits its simplest case."""

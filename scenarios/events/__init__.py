"""What happened, as frozen events. They carry facts and never ages: the observer derives those."""

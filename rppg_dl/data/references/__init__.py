"""What contact sensors measured: pulse waves, ECG, rates and devices' exports."""

"""One module or folder for each verb. Each is a short recipe over the layers below."""

def getVersion():
    return 0, 0

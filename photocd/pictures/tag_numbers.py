"""The TIFF, EXIF and DNG tags that we write. Pillow's list is slow to import, and a browser's Python lacks it."""


class Tag:
    """Each number under its name in the standard."""

    NewSubfileType = 254
    ImageWidth = 256
    ImageLength = 257
    BitsPerSample = 258
    Compression = 259
    PhotometricInterpretation = 262
    ImageDescription = 270
    Make = 271
    Model = 272
    StripOffsets = 273
    Orientation = 274
    SamplesPerPixel = 277
    RowsPerStrip = 278
    StripByteCounts = 279
    XResolution = 282
    YResolution = 283
    PlanarConfiguration = 284
    ResolutionUnit = 296
    Software = 305
    DateTime = 306
    Artist = 315
    Predictor = 317
    SubIFDs = 330
    SampleFormat = 339
    YCbCrSubSampling = 530
    YCbCrPositioning = 531
    XMLPacket = 700
    Copyright = 33432
    InterColorProfile = 34675
    ExifVersion = 36864
    DateTimeOriginal = 36867
    DateTimeDigitized = 36868
    OffsetTime = 36880
    OffsetTimeOriginal = 36881
    OffsetTimeDigitized = 36882
    ComponentsConfiguration = 37121
    ExposureBiasValue = 37380
    XPTitle = 40091
    XPKeywords = 40094
    FlashPixVersion = 40960
    ColorSpace = 40961
    ExifImageWidth = 40962
    ExifImageHeight = 40963
    DNGVersion = 50706
    DNGBackwardVersion = 50707
    UniqueCameraModel = 50708
    WhiteLevel = 50717
    ColorMatrix1 = 50721
    AsShotNeutral = 50728
    BaselineExposure = 50730
    CalibrationIlluminant1 = 50778
    PreviewColorSpace = 50970
    ExifOffset = 34665
    GPSInfo = 34853
    # In the GPS directory.
    GPSVersionID = 0
    GPSLatitudeRef = 1
    GPSLatitude = 2
    GPSLongitudeRef = 3
    GPSLongitude = 4

// A Qt 6 image plug-in that opens Kodak Photo CD pictures by running photocd over a pipe.
// `photocd plugin install qt` builds it, beside a command.h that names the command.
#include <QFile>
#include <QImage>
#include <QImageIOHandler>
#include <QImageIOPlugin>
#include <QColorSpace>
#include <QProcess>
#include <QVariant>

#include "command.h"

namespace {

const int SECTOR = 2048, ATTRIBUTES = 0xE02, BASE = 2, LONGEST_SIDE = 3072, LONGEST_WAIT_MS = 60000;
const qint64 LARGEST_FILE = 64 << 20;

// Point clouds are named .pcd too, so only the content counts.
bool isImagePac(QIODevice *device)
{
    return device && device->isReadable() && device->peek(SECTOR + 7).mid(SECTOR) == "PCD_IPI";
}

class Handler : public QImageIOHandler
{
public:
    bool canRead() const override
    {
        if (!isImagePac(device()))
            return false;
        setFormat("pcd");
        return true;
    }

    bool supportsOption(ImageOption option) const override { return option == Size || option == ScaledSize; }

    void setOption(ImageOption option, const QVariant &value) override
    {
        if (option == ScaledSize)
            scaled = value.toSize();
    }

    QVariant option(ImageOption option) const override
    {
        if (option == Size && isImagePac(device()))
            return sizeOf(topLevel());
        return option == ScaledSize ? QVariant(scaled) : QVariant();
    }

    bool read(QImage *image) override
    {
        if (!canRead())
            return false;
        QStringList arguments = PHOTOCD_ARGUMENTS;
        arguments << "convert" << "-" << "-o" << "-" << "--format" << "ppm";
        if (scaled.isValid() && !scaled.isEmpty()) {
            const QSize covering = sizeOf(topLevel()).scaled(scaled, Qt::KeepAspectRatioByExpanding);
            arguments << "--size" << QString::number(qMin(qMax(covering.width(), covering.height()), LONGEST_SIDE));
        }
        QProcess process;
        process.start(PHOTOCD_PROGRAM, arguments);
        if (!process.waitForStarted()) {
            qWarning("photocd cannot be run. Install it, and run: photocd plugin install qt");
            return false;
        }
        process.write(device()->read(LARGEST_FILE));
        process.closeWriteChannel();
        if (!process.waitForFinished(LONGEST_WAIT_MS)) {
            qWarning("photocd gave no answer in %d seconds.", LONGEST_WAIT_MS / 1000);
            process.kill();
            process.waitForFinished();
            return false;
        }
        const QString said = QString::fromUtf8(process.readAllStandardError()).trimmed();
        if (!said.isEmpty())
            qWarning("%s", qUtf8Printable(said));
        if (!image->loadFromData(process.readAllStandardOutput(), "ppm"))
            return false;
        if (scaled.isValid() && image->size() != scaled)
            *image = image->scaled(scaled, Qt::IgnoreAspectRatio, Qt::SmoothTransformation);
        image->setColorSpace(QColorSpace::SRgb);
        if (!said.isEmpty())
            image->setText("Warning", said);
        return true;
    }

private:
    int attribute(int index) const { return quint8(device()->peek(ATTRIBUTES + 5).leftJustified(ATTRIBUTES + 5, 0)[ATTRIBUTES + index]); }

    // The largest level that the header promises and that the file at least begins.
    int topLevel() const
    {
        const int starts[] = {4, 23, 96, 389, attribute(1) * 256 + attribute(2) + 14};
        int level = BASE + qMin(attribute(0) >> 2 & 3, 2);
        while (level > 0 && !device()->isSequential() && device()->size() <= qint64(starts[level]) * SECTOR)
            level--;
        return level;
    }

    QSize sizeOf(int level) const
    {
        const QSize stored(192 << level, 128 << level);
        return attribute(0) & 1 ? stored.transposed() : stored;
    }

    QSize scaled;
};

} // namespace

class PhotoCDPlugin : public QImageIOPlugin
{
    Q_OBJECT
    Q_PLUGIN_METADATA(IID QImageIOHandlerFactoryInterface_iid FILE "keys.json")

public:
    Capabilities capabilities(QIODevice *device, const QByteArray &format) const override
    {
        return (device ? isImagePac(device) : format == "pcd") ? CanRead : Capabilities();
    }

    QImageIOHandler *create(QIODevice *device, const QByteArray &format) const override
    {
        auto *handler = new Handler;
        handler->setDevice(device);
        handler->setFormat(format);
        return handler;
    }
};

#include "qt_plugin.moc"

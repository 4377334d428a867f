// The air between simulated USRPs: a file that every process maps, with a ring of timed packets
// for each transmit channel. Times are "true" seconds, counted on the host's clock.
#pragma once

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <complex>
#include <cstdint>
#include <stdexcept>
#include <string>
#include <thread>

namespace simulated
{

using Sample = std::complex<float>;

constexpr size_t packet_samples = 1024;
constexpr size_t ring_packets = 2048;
constexpr size_t ports = 16;

// A converter cuts I and Q at full scale.
inline Sample clipped(Sample sample)
{
    return {std::clamp(sample.real(), -1.f, 1.f), std::clamp(sample.imag(), -1.f, 1.f)};
}

struct Packet {
    double start;      // when the first sample reaches the receiver
    double period;     // from one sample to the next
    double carrier;    // the synthesiser's true frequency, in Hz
    double dsp_hz;     // the digital oscillator's frequency
    double burst_time; // when that oscillator was last restarted
    Sample gain;       // with the synthesiser's phase and the path's loss
    size_t count;
    Sample samples[packet_samples];

    double end() const { return start + count * period; }
};

struct Ring {
    std::atomic<uint64_t> written;
    Packet packets[ring_packets];
};

class Air
{
public:
    explicit Air(const std::string& path)
    {
        const int file = open(path.c_str(), O_RDWR | O_CREAT, 0600);
        if (file < 0 || ftruncate(file, sizeof(Shared)) != 0)
            throw std::runtime_error("cannot open " + path);
        void* memory = mmap(nullptr, sizeof(Shared), PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
        close(file);
        if (memory == MAP_FAILED)
            throw std::runtime_error("cannot map " + path);
        _shared = static_cast<Shared*>(memory);
        int64_t unset = 0;
        _shared->epoch.compare_exchange_strong(unset, host_nanoseconds() / 1'000'000'000);
    }
    Air(const Air&) = delete;
    ~Air() { munmap(_shared, sizeof(Shared)); }

    // Counted from a recent whole second, so that a double resolves far less than a sample.
    double now() const { return (host_nanoseconds() - _shared->epoch * 1'000'000'000) * 1e-9; }

    void sleep_until(double time) const
    {
        std::this_thread::sleep_for(std::chrono::duration<double>(time - now()));
    }

    Ring& ring(size_t port) { return _shared->rings[port]; }

private:
    struct Shared {
        std::atomic<int64_t> epoch;
        Ring rings[ports];
    };

    static int64_t host_nanoseconds()
    {
        const auto time = std::chrono::system_clock::now().time_since_epoch();
        return std::chrono::duration_cast<std::chrono::nanoseconds>(time).count();
    }

    Shared* _shared;
};

} // namespace simulated

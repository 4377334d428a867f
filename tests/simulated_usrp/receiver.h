// Streams the sum of all packets in the air, with noise. It overflows when it is read too slowly.
#pragma once

#include "radio.h"

#include <uhd/stream.hpp>
#include <uhd/version.hpp>

#include <array>
#include <memory>
#include <random>
#include <vector>

namespace simulated
{

class Receiver : public uhd::rx_streamer
{
public:
    explicit Receiver(std::shared_ptr<Radio> radio) : _radio(std::move(radio)), _noise(1 << 18)
    {
        std::normal_distribution<float> normal(0, std::sqrt(0.5f));
        for (Sample& sample : _noise)
            sample = {normal(_random), normal(_random)};
    }

    size_t get_num_channels() const override { return 1; }
    size_t get_max_num_samps() const override { return packet_samples; }

    void issue_stream_cmd(const uhd::stream_cmd_t& command) override
    {
        _streaming = command.stream_mode == uhd::stream_cmd_t::STREAM_MODE_START_CONTINUOUS;
        restart(command.stream_now ? _radio->air.now() : _radio->true_time(command.time_spec));
    }

    size_t recv(const buffs_type& buffers, const size_t most, uhd::rx_metadata_t& metadata,
                const double timeout, const bool) override
    {
        const Air& air = _radio->air;
        const size_t count = std::min(most, packet_samples);
        const double start = _start + _taken * _period, now = air.now();
        const double ready = start + (count + reach) * _period;
        metadata.reset();
        if (!_streaming || ready > now + timeout) {
            air.sleep_until(now + timeout);
            metadata.error_code = uhd::rx_metadata_t::ERROR_CODE_TIMEOUT;
            return 0;
        }
        if (now - start > buffer_samples * _period) {
            restart(now);
            metadata.error_code = uhd::rx_metadata_t::ERROR_CODE_OVERFLOW;
            return 0;
        }
        air.sleep_until(ready);
        render(static_cast<Sample*>(buffers[0]), count, start);
        _taken += count;
        metadata.has_time_spec = true;
        metadata.time_spec = _radio->time_at(start);
        return count;
    }

#if UHD_VERSION >= 4080000
    void post_input_action(const std::shared_ptr<uhd::rfnoc::action_info>&, const size_t) override
    {
    }
#endif

private:
    static constexpr int reach = 8; // of the interpolator, to either side
    static constexpr size_t buffer_samples = 131072;
    static constexpr double noise_db = -85; // against full scale, at a gain of 0 dB

    // Samples fall on whole ticks of the device's time.
    void restart(double time)
    {
        const double rate = _radio->rx[0].rate;
        const auto first = uhd::time_spec_t::from_ticks(_radio->time_at(time).to_ticks(rate), rate);
        _start = _radio->true_time(first);
        _period = 1 / (rate * _radio->pace());
        _taken = 0;
    }

    void render(Sample* out, size_t count, double start)
    {
        const Sample* noise = &_noise[_random() % (_noise.size() - count)];
        const float level = std::pow(10, noise_db / 20);
        std::transform(noise, noise + count, out, [&](Sample sample) { return level * sample; });
        for (size_t port = 0; port < ports; port++) {
            const Ring& ring = _radio->air.ring(port);
            const uint64_t written = ring.written;
            uint64_t& oldest = _oldest[port];
            oldest = std::max(oldest, written - std::min<uint64_t>(written, ring_packets / 2));
            for (uint64_t next = oldest; next < written; next++) {
                const Packet& packet = ring.packets[next % ring_packets];
                if (packet.start > start + (count + reach) * _period)
                    break;
                if (packet.end() >= start - reach * _period)
                    add(packet, out, count, start);
                else if (next == oldest)
                    oldest++;
            }
        }
        const float gain = std::pow(10, _radio->rx[0].gain_db / 20);
        std::transform(out, out + count, out, [&](Sample sum) { return clipped(gain * sum); });
    }

    // The two sample clocks slip by under a hundredth of a sample within a packet, so one
    // fractional delay serves all of it.
    void add(const Packet& packet, Sample* out, int count, double start) const
    {
        const Chain& chain = _radio->rx[0];
        const double offset_hz = packet.carrier - chain.frequency * _radio->pace() + chain.dsp_hz;
        if (std::abs(offset_hz + packet.dsp_hz) * _period > 0.5)
            return;
        const double middle = packet.count / 2.0;
        const double lag = (packet.start + middle * packet.period - start) / _period - middle;
        const int whole = int(std::floor(lag));
        const int first = std::max(whole - reach + 1, 0);
        const int last = std::min(whole + int(packet.count) + reach, count);

        std::array<Sample, packet_samples> delayed{};
        for (int tap = 1 - reach; tap <= reach; tap++) {
            const double x = M_PI * (tap - (lag - whole));
            const float weight = (x == 0 ? 1 : std::sin(x) / x) * (1 + std::cos(x / reach)) / 2;
            const int shift = whole + tap, end = std::min(shift + int(packet.count), count);
            for (int n = std::max(shift, 0); n < end; n++)
                delayed[n] += weight * packet.samples[n - shift];
        }
        const double time = start + first * _period;
        const double cycles = offset_hz * time + packet.dsp_hz * (time - packet.burst_time);
        auto phasor = std::complex<double>(packet.gain) *
                      std::polar(1.0, turn * std::fmod(cycles, 1) - chain.phase);
        const auto step = std::polar(1.0, turn * (offset_hz + packet.dsp_hz) * _period);
        for (int n = first; n < last; n++, phasor *= step)
            out[n] += Sample(phasor) * delayed[n];
    }

    const std::shared_ptr<Radio> _radio;
    std::mt19937 _random;
    std::vector<Sample> _noise;
    std::array<uint64_t, ports> _oldest{}; // the first packet of each ring that may still be heard
    bool _streaming = false;
    double _start = 0, _period = 1;
    uint64_t _taken = 0;
};

} // namespace simulated

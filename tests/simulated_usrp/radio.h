// One simulated USRP's settings and its clock, which its streamers share.
#pragma once

#include "air.h"

#include <uhd/types/device_addr.hpp>
#include <uhd/types/time_spec.hpp>

#include <cmath>
#include <mutex>
#include <optional>
#include <utility>

namespace simulated
{

constexpr size_t channels = 2;
constexpr double turn = 2 * M_PI;

struct Chain {
    std::atomic<double> rate{1e6}, frequency{1e9}, dsp_hz{0}, phase{0}, gain_db{0};
};

class Radio
{
public:
    Radio(const std::string& folder, const uhd::device_addr_t& args)
        : air(folder + "/air"), files(folder + "/" + args["serial"]), _args(args),
          _anchor(air.now()), _anchored(setting("origin"))
    {
        lock_to_reference(false);
    }

    // lab.py describes the settings.
    double setting(const std::string& name) const { return std::stod(_args[name]); }

    // The device's seconds in one true second. The crystal drives the carrier too.
    double pace() const { return _pace; }

    void lock_to_reference(bool locked)
    {
        const std::lock_guard guard(_mutex);
        const double now = settled_now();
        _anchored = reading(now);
        _anchor = now;
        _pace = locked ? 1 : 1 + 1e-6 * setting("ppm");
    }

    uhd::time_spec_t time_at(double time)
    {
        const std::lock_guard guard(_mutex);
        settled_now();
        return reading(time);
    }

    double true_time(const uhd::time_spec_t& time)
    {
        const std::lock_guard guard(_mutex);
        settled_now();
        return _anchor + (time - _anchored).get_real_secs() / _pace;
    }

    void set_time(const uhd::time_spec_t& time)
    {
        const std::lock_guard guard(_mutex);
        _anchor = settled_now();
        _anchored = time;
    }

    // The shared PPS has its edges on the host's seconds. A device's own has them elsewhere.
    void use_shared_pps(bool shared) { _shared_pps = shared; }

    uhd::time_spec_t time_of_last_pps()
    {
        if (!has_pps())
            return {};
        const auto time = time_at(last_edge());
        return uhd::time_spec_t(time.get_full_secs(), std::round(time.get_frac_secs() * 1e8) / 1e8);
    }

    void set_time_at_next_pps(const uhd::time_spec_t& time)
    {
        const std::lock_guard guard(_mutex);
        settled_now();
        if (has_pps())
            _armed = {last_edge() + 1, time};
    }

    Air air;
    const std::string files; // the start of the names of this device's files
    Chain rx[channels], tx[channels];

private:
    bool has_pps() const { return !_shared_pps || setting("pps_cable") != 0; }

    double last_edge() const
    {
        const double phase = _shared_pps ? 0 : std::fmod(0.37 + 0.29 * setting("port"), 1);
        return std::floor(air.now() - phase) + phase;
    }

    double settled_now()
    {
        const double now = air.now();
        if (_armed && _armed->first <= now) {
            std::tie(_anchor, _anchored) = *_armed;
            _armed.reset();
        }
        return now;
    }

    uhd::time_spec_t reading(double time) const { return _anchored + (time - _anchor) * _pace; }

    const uhd::device_addr_t _args;
    std::mutex _mutex;
    double _anchor; // the true time at which the clock showed _anchored
    uhd::time_spec_t _anchored;
    std::atomic<double> _pace{1};
    std::atomic<bool> _shared_pps{false};
    std::optional<std::pair<double, uhd::time_spec_t>> _armed;
};

} // namespace simulated

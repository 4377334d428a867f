// A UHD module with a simulated USRP, which runs on the host's clock under UHD's own multi_usrp.
// It finds the devices that are described by SERIAL.usrp files in the folder $SIMULATED_USRPS.
// Each model has the quirks, read in UHD's source, that matter to the link.

#include "receiver.h"
#include "transmitter.h"

#include <uhd/device.hpp>
#include <uhd/exception.hpp>
#include <uhd/types/ranges.hpp>
#include <uhd/types/sensors.hpp>
#include <uhd/usrp/subdev_spec.hpp>
#include <uhd/utils/static.hpp>

namespace simulated
{
namespace
{

using uhd::fs_path;
using uhd::meta_range_t;
using uhd::time_spec_t;
using Names = std::vector<std::string>;

const fs_path board = "/mboards/0";

std::string folder()
{
    const char* name = std::getenv("SIMULATED_USRPS");
    return name ? name : "";
}

class Device : public uhd::device
{
public:
    explicit Device(const uhd::device_addr_t& args)
        : _radio(std::make_shared<Radio>(folder(), args)), _model(args["model"]),
          _automatic_clock(_model == "B210" && !args.has_key("master_clock_rate")),
          _random(_radio->setting("port"))
    {
        _type = USRP;
        _tree = uhd::property_tree::make();
        _tree->create<std::string>("/name").set("Simulated USRP");
        _tree->create<std::string>(board / "name").set(_model);
        const double usual = _model == "X410" ? 245.76e6 : _model == "X310" ? 200e6 : 32e6;
        _tree->create<double>(board / "tick_rate").set(args.cast("master_clock_rate", usual));
        add_references();
        add_time();
        add_chains("rx", _radio->rx);
        add_chains("tx", _radio->tx);
    }

    uhd::rx_streamer::sptr get_rx_stream(const uhd::stream_args_t&) override
    {
        return std::make_shared<Receiver>(_radio);
    }

    uhd::tx_streamer::sptr get_tx_stream(const uhd::stream_args_t& args) override
    {
        if (_automatic_clock && args.channels.size() == 2) {
            // A B210 now halves its master clock. Its count of ticks stays, so its time doubles.
            _automatic_clock = false;
            const time_spec_t time = _radio->time_at(_radio->air.now());
            _tree->access<double>(board / "tick_rate").set(16e6);
            _radio->set_time(time + time);
        }
        return std::make_shared<Transmitter>(_radio, args.channels);
    }

    bool recv_async_msg(uhd::async_metadata_t&, double) override { return false; }

private:
    void add_references()
    {
        for (const std::string kind : {"clock_source", "time_source"}) {
            _tree->create<Names>(board / kind / "options").set({"internal", "external"});
            _tree->create<std::string>(board / kind / "value")
                .set("internal")
                .add_desired_subscriber([=](const std::string& name) { choose(kind, name); });
        }
        _tree->create<uhd::sensor_value_t>(board / "sensors/ref_locked").set_publisher([this] {
            return uhd::sensor_value_t("Ref", locked(), "locked", "unlocked");
        });
    }

    bool locked() const { return _external_clock && _radio->setting("clock_cable") != 0; }

    void choose(const std::string& kind, const std::string& source)
    {
        if (source != "internal" && source != "external")
            throw uhd::key_error("unknown " + kind + ": " + source);
        const bool external = source == "external", clock = kind == "clock_source";
        if (_model == "B200mini" && external && (clock ? _external_pps : _external_clock))
            throw uhd::value_error("this model's one input cannot give both clock and time");
        (clock ? _external_clock : _external_pps) = external;
        _radio->lock_to_reference(locked());
        _radio->use_shared_pps(_external_pps);
        if (_model == "X410") // its clocks are set up afresh, and its tuning is lost
            for (Chain* chains : {_radio->rx, _radio->tx})
                chains[0].frequency = chains[1].frequency = 1e9;
    }

    void add_time()
    {
        const time_spec_t error(_radio->setting("host_error"));
        _tree->create<time_spec_t>(board / "time/now")
            .set_publisher([this] { return _radio->time_at(_radio->air.now()); })
            .add_desired_subscriber([=](time_spec_t time) { _radio->set_time(time + error); });
        _tree->create<time_spec_t>(board / "time/pps")
            .set_publisher([this] { return _radio->time_of_last_pps(); })
            .add_desired_subscriber([=](time_spec_t time) {
                _radio->set_time_at_next_pps(time + std::round(error.get_real_secs()));
            });
    }

    // A property that the streamers read from `value`, and that is set to `reach(wanted)`.
    void add_number(
        const fs_path& path, std::atomic<double>& value, const meta_range_t& range,
        std::function<double(double)> reach = [](double wanted) { return wanted; })
    {
        _tree->create<meta_range_t>(path / "range").set(range);
        _tree->create<double>(path / "value")
            .set_publisher([&value] { return value.load(); })
            .add_desired_subscriber([=, &value](double wanted) { value = reach(wanted); });
    }

    void add_chains(const std::string& side, Chain* chains)
    {
        _tree->create<uhd::usrp::subdev_spec_t>(board / (side + "_subdev_spec"))
            .set(uhd::usrp::subdev_spec_t("A:0 A:1"));
        _tree->create<int>(board / (side + "_codecs") / "A/gains");
        for (size_t number = 0; number < channels; number++) {
            Chain& chain = chains[number];
            const fs_path dsp = board / (side + "_dsps") / number;
            const fs_path front = board / "dboards/A" / (side + "_frontends") / number;
            add_number(dsp / "rate", chain.rate, {1e4, 1e8}, [this](double wanted) {
                const double master = _tree->access<double>(board / "tick_rate").get();
                return master / std::round(master / wanted);
            });
            add_number(dsp / "freq", chain.dsp_hz, {-1e7, 1e7});
            add_number(front / "freq", chain.frequency, {1e6, 7e9}, [&](double wanted) {
                chain.phase = std::uniform_real_distribution(0.0, turn)(_random);
                return wanted + _radio->setting("tuning_error");
            });
            add_number(front / "gains/PGA", chain.gain_db, {0, 76, 0.25});
            _tree->create<std::string>(front / "name").set("Simulated");
            _tree->create<int>(front / "sensors");
            _tree->create<double>(front / "bandwidth/value").set(2e7);
            _tree->create<meta_range_t>(front / "bandwidth/range").set({2e5, 5.6e7});
            _tree->create<Names>(front / "antenna/options").set({"TX/RX", "RX2"});
            _tree->create<std::string>(front / "antenna/value").set("TX/RX");
        }
    }

    const std::shared_ptr<Radio> _radio;
    const std::string _model;
    bool _automatic_clock, _external_clock = false, _external_pps = false;
    std::mt19937 _random;
};

uhd::device_addrs_t find(const uhd::device_addr_t& hint)
{
    const std::string path = folder() + "/" + hint.get("serial", "") + ".usrp";
    std::string settings;
    if (folder().empty() || !std::getline(std::ifstream(path), settings))
        return {};
    return {uhd::device_addr_t(settings)};
}

UHD_STATIC_BLOCK(register_simulated_usrp)
{
    const auto make = [](const uhd::device_addr_t& args) { return std::make_shared<Device>(args); };
    uhd::device::register_device(find, make, uhd::device::USRP);
}

} // namespace
} // namespace simulated
